//! A simulator of faulty flash.
