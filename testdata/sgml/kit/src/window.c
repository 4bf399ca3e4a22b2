int window_position;
