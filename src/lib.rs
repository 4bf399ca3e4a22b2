//! Incremental exchange of engineering files described by a container catalog.
