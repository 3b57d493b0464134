"""The terms of the equations, as UFL expressions in km, yr and MPa.

Every term is written for the left-hand side of F = 0. The last coordinate points up, and normals
point out of the ice. u and p are velocity and pressure, v and q their test functions; h is the
surface, w its test function, and N = (−∇h, 1).
"""
