int door_is_closed;
