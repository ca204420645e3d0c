# All that was found in one image. An empty list means that the detector looked and found nothing.
std_msgs/Header header  # the image's own

uint32 image_width  # of the image that the boxes refer to; 0 means that of the tracker's image
uint32 image_height
string detector  # its kind, such as "onnx"
Detection[] detections
