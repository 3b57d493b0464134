"""Reading and writing files safely, and recording which code wrote them."""
