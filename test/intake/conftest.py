import os

# These tests need no DDS, but they do use the generated messages.
collect_ignore_glob = ["*"] if os.environ.get("KFGP_ROS") == "none" else []
