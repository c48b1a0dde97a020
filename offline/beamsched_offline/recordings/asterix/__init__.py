"""EUROCONTROL ASTERIX: radar reports, system tracks and ADS-B reports."""
