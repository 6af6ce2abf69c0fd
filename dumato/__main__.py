from dumato.cli.main import program

raise SystemExit(program())
