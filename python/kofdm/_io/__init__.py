"""Files and radios: where samples come from and go to, and what is written about frames."""
