"""``check_stability``: does every solution of the model die out?"""
