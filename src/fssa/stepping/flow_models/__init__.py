"""The depth-integrated flows that move the ice between two Stokes solves of a multirate step."""
