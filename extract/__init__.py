"""Turns measurements into a model: published methods, intrinsics, the joint fit."""
