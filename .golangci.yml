version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocognit
    - gocritic
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - usetesting
  settings:
    errcheck:
      exclude-functions: ["(*bufio.Writer).WriteString"] # Flush reports its error
    gocritic:
      disabled-checks: [ifElseChain] # a switch has no place for the statements that these chains start their cases with
    gocognit:
      min-complexity: 45
    nolintlint:
      require-explanation: true
      require-specific: true
    misspell:
      locale: ""
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
