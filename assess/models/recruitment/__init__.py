"""Stock–recruit curves fitted to pairs of spawners and recruits, for one stock or many."""
