"""What a log of visits says beside their arrivals: triage, route, outcome, wait and stay."""
