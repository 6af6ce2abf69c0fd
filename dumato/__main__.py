from dumato.cli.main import main

raise SystemExit(main())
