"""What any search needs: a budget, compiled loops, and the swarm methods."""
