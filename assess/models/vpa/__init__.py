"""Virtual population analysis; docs/vpa.md has the equations."""
