version: "2"

run:
  build-tags: [browser]

formatters:
  enable: [gofumpt, goimports]
  settings:
    gofumpt:
      module-path: graspd
    goimports:
      local-prefixes: [graspd]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - exhaustive
    - forbidigo
    - gocheckcompilerdirectives
    - gocritic
    - makezero
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      # In lax mode the longest matching prefix decides, and other modules are allowed.
      rules:
        messages:
          list-mode: lax
          files: ["${base-path}/messages/**", "!$test"]
          allow: [graspd/messages]
          deny: &outside
            - { pkg: graspd/, desc: "see the table of folders in docs/architecture.md" }
        messages-tests:
          list-mode: lax
          files: ["${base-path}/messages/**"]
          allow: [graspd/messages, graspd/storage, graspd/gitproto/gittest]
          deny: *outside
        actors:
          list-mode: lax
          files: ["${base-path}/actors/**", "!$test"]
          allow: [graspd/messages, graspd/actors]
          deny: *outside
        actors-tests:
          list-mode: lax
          files: ["${base-path}/actors/**"]
          allow: [graspd/messages, graspd/actors, graspd/storage, graspd/gitproto/gittest]
          deny: *outside
        storage:
          list-mode: lax
          files: ["${base-path}/storage/**", "!$test"]
          allow: [graspd/messages, graspd/storage]
          deny: *outside
        storage-tests:
          list-mode: lax
          files: ["${base-path}/storage/**"]
          allow: [graspd/messages, graspd/storage, graspd/gitproto/gittest]
          deny: *outside
        gitproto:
          list-mode: lax
          files: ["${base-path}/gitproto/**", "!$test"]
          allow: [graspd/messages, graspd/gitproto]
          deny: *outside
        gitproto-tests:
          list-mode: lax
          files: ["${base-path}/gitproto/**"]
          allow: [graspd/messages, graspd/gitproto, graspd/storage]
          deny: *outside
        sim:
          list-mode: lax
          files: ["${base-path}/sim/**", "!$test"]
          allow: [graspd/messages, graspd/actors, graspd/storage, graspd/sim]
          deny: *outside
        sim-tests:
          list-mode: lax
          files: ["${base-path}/sim/**"]
          allow: [graspd/messages, graspd/actors, graspd/storage, graspd/sim, graspd/gitproto/gittest]
          deny: *outside
        processes:
          list-mode: lax
          files: ["$all", "!$test", "!${base-path}/gitproto/git/**", "!${base-path}/gitproto/gittest/**"]
          deny:
            - { pkg: os/exec, desc: "git is the only outside program, and gitproto/git runs it" }
    errcheck:
      exclude-functions:
        - (net/http.ResponseWriter).Write # the client has gone, and there is nobody to tell
    exhaustive:
      default-signifies-exhaustive: true
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$
          msg: actors get the time and their timers from actors.Clock
        - pattern: ^context\.With(Timeout|Deadline)(Cause)?$
          msg: actors get the time and their timers from actors.Clock
        - pattern: ^rand\.(Int|Uint|Float|Norm|Exp|N$|Perm|Shuffle|Read|Text|Seed)
          pkg: ^(math|crypto)/rand
          msg: a simulated run must repeat from its seed
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: blank-imports
        - name: context-as-argument
          arguments: [{ allow-types-before: "*testing.T,testing.TB" }]
        - name: context-keys-type
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: error-strings
        - name: errorf
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: redefines-builtin-id
        - name: superfluous-else
        - name: time-equal
        - name: unreachable-code
        - name: var-declaration
        - name: var-naming
        - name: waitgroup-by-value
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: ^actors/
      - linters: [forbidigo]
        path: _test\.go$

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
