"""What each study found: its words, in a module of its name, and its figures."""
