model_file: fga.mod
tuples:
  - {user: "user:ann", relation: staff, object: "branch:north"}
  - {user: "user:bob", relation: can_lend, object: "branch:north", condition: {name: small}}
  - {user: "branch:north", relation: branch, object: "shelf:maps"}
tests:
  - name: lending
    check:
      - {user: "user:ann", object: "shelf:maps", assertions: {can_lend: true}}
      - {user: "user:bob", object: "shelf:maps", context: {books: 2}, assertions: {can_lend: true}}
      - {user: "user:bob", object: "shelf:maps", context: {books: 3}, assertions: {can_lend: false}}
