# yaml-language-server: $schema=annal.schema.json
# `annal apply` makes the server equal to this file. Add --dry-run to see the plan first.
functions:
  my-function:
    main: my-function.wasm
    trigger: http
    vars:
      GREETING: Hello
    # Names only. Their values come from the shell or --env-file.
    secrets: []
