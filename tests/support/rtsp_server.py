"""An RTSP camera on loopback: it loops the JPEGs of a folder as H.264, behind a password.

Run by Debian's own Python, which has GStreamer: rtsp_server.py PORT FOLDER USER PASSWORD
"""

import sys


def main(port, folder, user, password):
    import gi

    gi.require_version("Gst", "1.0")
    gi.require_version("GstRtspServer", "1.0")
    from gi.repository import GLib, Gst, GstRtspServer

    Gst.init(None)
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(
        f'( multifilesrc location="{folder}/%03d.jpg" loop=true caps="image/jpeg,framerate=10/1" ! jpegdec '
        "! videoconvert ! x264enc speed-preset=ultrafast tune=zerolatency key-int-max=5 bitrate=2000 "
        "! rtph264pay name=pay0 config-interval=-1 )"
    )
    role = "viewer, media.factory.access=(boolean)true, media.factory.construct=(boolean)true"
    factory.add_role_from_structure(Gst.Structure.new_from_string(role))
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    login = GstRtspServer.RTSPAuth()
    login.add_basic(GstRtspServer.RTSPAuth.make_basic(user, password), token)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
    server.set_auth(login)
    server.get_mount_points().add_factory("/stream", factory)
    server.attach(None)
    GLib.MainLoop().run()


if __name__ == "__main__":
    main(*sys.argv[1:])
