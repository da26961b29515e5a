# A regular grid. Values stand at cell centres, at the index (iz * ny + iy) * nx + ix.
geometry_msgs/Point origin        # the lowest corner
geometry_msgs/Vector3 resolution  # cell edges; 0 on an axis that is one slice, at the origin
uint32 nx
uint32 ny
uint32 nz
