# The native frame from two antennas.
space_time_code: alamouti
