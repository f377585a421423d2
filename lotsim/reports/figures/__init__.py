"""The figures of both reports. Only this package imports Matplotlib."""
