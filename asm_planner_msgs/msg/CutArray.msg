std_msgs/Header header
string name  # the product's
Cut[] cuts
