"""Reference points, harvest rules, objectives, search and advice."""
