"""A convection scheme of your own: ce3Foam -plugin quick.py"""

from gea_foam.plugins import convection_scheme


@convection_scheme("quick")
def quick(face):
    """Leonard's QUICK: the parabola through two cells upwind of the face and one downwind."""
    ahead = face.downwind - face.upwind
    behind = 2 * face.upwind_slope - ahead
    return face.upwind + (3 * ahead + behind) / 8
