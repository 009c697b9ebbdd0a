"""What is computed about ruin without simulation."""
