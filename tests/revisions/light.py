"""Simulated water and air. The formulas and round numbers here use nothing of ocval's physics.

They only need to be plausible. Never change them: every recorded result would change too.
"""

import numpy as np

#: [nm], and for each: the absorption of water [m-1] and the shape of that of phytoplankton.
_NODES = (350, 400, 440, 490, 510, 550, 580, 600, 650, 675, 700, 750, 800, 900)
_WATER = (0.01, 0.007, 0.0065, 0.015, 0.033, 0.057, 0.09, 0.22, 0.34, 0.45, 0.62, 2.6, 2.1, 6.5)
_PIGMENT = (0.5, 0.7, 1.0, 0.7, 0.45, 0.17, 0.13, 0.12, 0.2, 0.45, 0.1, 0, 0, 0)

SEAWIFS = np.array([412.0, 443, 490, 510, 555, 670, 765, 865])
#: The sun's and the sensor's zenith angles and their relative azimuth [degrees], for which the terms hold.
ANGLES = (35.0, 30.0, 120.0)
AIR = np.array([0.151, 0.114, 0.0766, 0.066, 0.0469, 0.0219, 0.0124, 0.00817])
HAZE = np.array([0.00763, 0.00763, 0.00753, 0.00747, 0.0073, 0.00673, 0.00625, 0.0058])
TRANSMITTANCE = np.array([0.834, 0.87, 0.907, 0.919, 0.938, 0.966, 0.977, 0.983])
OZONE = np.array([1.0, 0.998, 0.983, 0.971, 0.934, 0.967, 0.994, 0.998])
#: [uW cm-2 nm-1]
SUNLIGHT = np.array([171.0, 189, 194, 192, 184, 151, 124, 95.8])


def noise(seed, *shape):
    """Of unit variance. NumPy keeps the numbers of this generator the same in all its versions."""
    return np.random.RandomState(seed).standard_normal(shape)


def absorption(nm, chl, cdom=1.0):
    pigment = 0.05 * chl**0.7
    dissolved = 0.6 * cdom * pigment * np.exp(-0.018 * (nm - 440))
    return np.interp(nm, _NODES, _WATER) + pigment * np.interp(nm, _NODES, _PIGMENT) + dissolved


def backscattering(nm, chl, particles=1.0):
    return 0.0016 * (nm / 500) ** -4.3 + 0.002 * particles * chl**0.6 * 550 / nm


def attenuation(nm, chl):
    return 1.15 * (absorption(nm, chl) + backscattering(nm, chl))


def rrs(nm, chl, cdom=1.0, particles=1.0):
    bb = backscattering(nm, chl, particles)
    share = bb / (bb + absorption(nm, chl, cdom))
    return 0.05 * share + 0.045 * share**2


def over_sand(nm, chl, depth):
    seen = np.exp(-2 * attenuation(nm, chl) * depth)
    return rrs(nm, chl) * (1 - seen) + 0.17 * (0.1 + 0.25 * (nm - 400) / 300) * seen


def irradiance(nm):
    return 130 * np.exp(-(((nm - 520) / 400) ** 2))


def sky(nm):
    return 6 * (nm / 443) ** -3


def rhorc(water, haze=1.0, slope=0.0):
    """Reflectance without the air's, over water of this Rrs. ``slope`` makes the haze bluer."""
    return haze * HAZE * (865 / SEAWIFS) ** slope + np.pi * water * TRANSMITTANCE**2


def rhot(water, haze=1.0, slope=0.0):
    oxygen = np.where(SEAWIFS == 765, 0.91, 1)
    return (AIR + rhorc(water, haze, slope)) * OZONE * oxygen
