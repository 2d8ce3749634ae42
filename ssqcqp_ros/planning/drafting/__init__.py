"""What the steps of one tick share: the initial conditions, the scene, and the draft plan."""
