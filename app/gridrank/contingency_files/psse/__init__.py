"""PSS/E's three study files: contingencies (.con), subsystems (.sub), monitored elements (.mon)."""
