package server

func (*Server) startHousekeeping() {}
