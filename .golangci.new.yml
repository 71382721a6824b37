# Stricter rules, for the lines that are new or changed since the release.
version: "2"
linters:
  default: none
  enable:
    - gocognit
    - lll
  settings:
    gocognit:
      min-complexity: 25
    lll:
      line-length: 140
      tab-width: 4
issues:
  new-from-rev: 0b7adae86be57f83624b12a2bee07f3a83dc58f4
  max-issues-per-linter: 0
  max-same-issues: 0
