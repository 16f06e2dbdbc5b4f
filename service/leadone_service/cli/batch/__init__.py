"""The work behind `leadone analyze`."""
