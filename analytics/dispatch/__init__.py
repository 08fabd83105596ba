"""Dispatch reliability, and the rates of defects, deferrals and interruptions."""
