"""What proposes the rounds of a run. The loop gives the points their ids, and records them."""
