"""Power flow and outage screening. Nothing here reads or writes."""
