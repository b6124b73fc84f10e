"""What to do about an outage: switching, redispatch and shedding, each solved again and judged."""
