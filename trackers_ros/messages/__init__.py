"""The messages' contents, without ROS: written as nested dicts, and read from anything with the right fields.

The nodes and the bag writer each make their own objects of these dicts.
"""
