version: "2"

linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - intrange
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    misspell:
      ignore-rules:
        - cancelled
        # Tests of "did you mean".
        - claer
        - conected
        - propultion
        - strat
    usestdlibvars:
      http-method: false # these are SIP's
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Its methods are those of internal/port, which documents them.
      - path: test/fakeport
        text: "exported: exported method"

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

run:
  allow-parallel-runners: true
