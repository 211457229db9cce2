version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    revive:
      rules:
        - name: context-as-argument
          arguments: [{ allowTypesBefore: "*testing.T,testing.TB" }]
        - name: error-return
        - name: error-naming
        - name: exported
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: var-naming
    # Imports run one way: tuple < schema < graph < engine < httpapi < cmd, bench.
    depguard:
      rules:
        tuple:
          files: ["${base-path}/tuple/**"]
          allow: [github.com/tuplewood/tuplewood/tuple]
          list-mode: lax
          deny: &project [{ pkg: github.com/tuplewood/tuplewood, desc: imports run one way }]
        schema:
          files: ["${base-path}/schema/**"]
          allow: [github.com/tuplewood/tuplewood/tuple, github.com/tuplewood/tuplewood/schema]
          list-mode: lax
          deny: *project
        graph:
          files: ["${base-path}/graph/**"]
          deny:
            - { pkg: github.com/tuplewood/tuplewood/tuple/storage, desc: graph does no I/O }
            - { pkg: github.com/tuplewood/tuplewood/engine, desc: imports run one way }
            - { pkg: github.com/tuplewood/tuplewood/httpapi, desc: imports run one way }
            - { pkg: github.com/tuplewood/tuplewood/bench, desc: imports run one way }
        engine:
          files: ["${base-path}/engine/**"]
          deny:
            - { pkg: github.com/tuplewood/tuplewood/httpapi, desc: imports run one way }
            - { pkg: github.com/tuplewood/tuplewood/bench, desc: imports run one way }
        httpapi:
          files: ["${base-path}/httpapi/**", "${base-path}/cmd/**"]
          deny:
            - { pkg: github.com/tuplewood/tuplewood/bench, desc: imports run one way }
        badger:
          files: ["!${base-path}/tuple/storage/badger/**"]
          deny: [{ pkg: github.com/dgraph-io/badger, desc: one package imports Badger }]
        pgx:
          files: ["!${base-path}/tuple/storage/postgres/**", "!$test"]
          deny: [{ pkg: github.com/jackc/pgx, desc: one package imports pgx }]
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
