name: Library
model_file: library.fga
tuple_file: staff.csv
tuples:
  - {user: "user:*", relation: reader, object: "book:atlas"}
  - {user: "user:zoë", relation: banned, object: "book:atlas"}
  - {user: "team:archive#member", relation: reader, object: "book:ledger"}
tests:
  - name: open shelves
    check:
      - users: ["user:ann", "user:bob"]
        object: book:atlas
        assertions: &reads
          can_read: true
          banned: false
      - user: user:zoë
        objects: ["book:atlas", "book:ledger"]
        assertions:
          can_read: false
    list_objects:
      - user: user:ann
        type: book
        assertions:
          can_read: ["book:ledger", "book:atlas"]
          banned: []
    list_users:
      - object: book:ledger
        user_filter: [{type: team, relation: member}]
        assertions:
          reader:
            users: ["team:archive#member"]
  - name: a loan ends
    tuples:
      - user: user:bob
        relation: reader
        object: book:ledger
        condition: {name: before, context: {due: "2030-01-01T00:00:00Z"}}
    check:
      - user: user:bob
        object: book:ledger
        context: {now: "2029-06-01T00:00:00Z"}
        assertions:
          <<: *reads
      - user: user:bob
        object: book:ledger
        context: {now: "2030-06-01T00:00:00Z"}
        assertions:
          can_read: false
  - name: the loan stays in its test
    list_users:
      - object: book:ledger
        user_filter: [{type: user}]
        assertions:
          can_read:
            users: ["user:ann"]
