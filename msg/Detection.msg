# One road user in one image.
uint8 UNKNOWN=0
uint8 CAR=1
uint8 TRUCK=2
uint8 BUS=3
uint8 MOTORCYCLE=4
uint8 CYCLIST=5
uint8 PEDESTRIAN=6

uint8 classification
float64 score  # 0 to 1
ImageBox box

# From a detector that finds regions or groups of corners, and all zero from others: the centroid
# (column, row) in pixels, and the second central moments (column², column·row, row²) in pixels².
float64[2] centroid
float64[3] moments
