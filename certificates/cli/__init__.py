"""The pefcert command. Each subcommand is a thin wrapper over a library call."""
