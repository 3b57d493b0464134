"""Steps in time: the couplings of flow and surface, the transport of ice, and heat."""
