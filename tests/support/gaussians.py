"""The filters' Gaussians as NumPy's arrays, and a sensor for them."""

import numpy as np

from beamsched_daemon.filters.gaussian import Gaussian
from beamsched_daemon.sensors.sensor import Sensor
from beamsched_protocol.scenario.radar import parse_sensor

_UPPER = np.triu_indices(4)


def sensor(**keys):
    return Sensor(
        parse_sensor({"beamwidth": 2, "range_error": 0.03, "azimuth_error": 0.06, "detection": 0.9} | keys)
    )


def gaussian(mean, covariance, weight=1.0):
    return Gaussian.of((weight, *map(float, mean), *covariance[_UPPER].tolist()))


def mean_of(mode):
    return np.array(mode.numbers()[1:5])


def covariance_of(mode):
    upper = np.zeros((4, 4))
    upper[_UPPER] = mode.numbers()[5:]
    return upper + np.triu(upper, 1).T
