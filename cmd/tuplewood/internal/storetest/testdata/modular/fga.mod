schema: '1.2'
contents:
  - lending/loans.fga
  - core.fga
