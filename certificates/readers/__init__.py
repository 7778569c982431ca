"""What decoded files mean. `interpreter.interpret` decides it for every table and every list of trials."""
