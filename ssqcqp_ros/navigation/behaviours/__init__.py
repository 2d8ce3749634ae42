"""What a vehicle does in place of following its route. One file for each, behind `Behaviour`."""
